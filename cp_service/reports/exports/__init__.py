"""Results for other programs: CSV, FHIR, a study's tables, and a wearer's whole archive."""

__all__ = ["archive", "csv_export", "fhir", "fhir_transaction", "study"]
