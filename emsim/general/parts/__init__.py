"""The pieces of a board's model, each as boxes on its mesh."""
