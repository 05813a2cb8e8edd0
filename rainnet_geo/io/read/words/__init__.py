"""What words and spellings mean, for every stage: column names, dates and units."""
