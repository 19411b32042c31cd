"""Who travels, in which groups, and what a journey costs them."""
