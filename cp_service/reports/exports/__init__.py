"""Results for other programs: CSV, FHIR, a study's tables, and a wearer's whole archive."""
