"""A model made into a filtering problem: its coordinates, components and priors."""
