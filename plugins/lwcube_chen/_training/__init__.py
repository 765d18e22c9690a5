"""``lwcube train chen``: match-ups, the genetic start, the fit and its scores."""
