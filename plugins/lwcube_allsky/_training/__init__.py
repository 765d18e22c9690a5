"""``lwcube train allsky``."""
