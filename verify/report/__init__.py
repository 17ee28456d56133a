"""Tables, figures and HTML. No mathematics."""
