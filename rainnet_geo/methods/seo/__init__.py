"""Seo's (1998) estimators for rain that covers only part of the area."""
