"""The default method: kriged layers, blended as suits the record."""
