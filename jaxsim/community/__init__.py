"""Respiratory disease in homes, neighbourhoods, schools and workplaces."""
