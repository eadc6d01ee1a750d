"""Making a plan easier to carry out, at no more cost."""
