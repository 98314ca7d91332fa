"""One iteration of the model: its inputs, its four steps, its results and what is learned."""
