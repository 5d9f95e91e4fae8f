"""Pictures of a run. The only importer of Matplotlib."""
