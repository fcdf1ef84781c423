"""The risk of several positions together, which is called a book."""
