"""Jobs: their documents, their way through the queue, the solver process and webhooks."""
