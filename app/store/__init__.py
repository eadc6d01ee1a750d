"""Tables, queries and the embedded database."""
