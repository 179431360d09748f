from study_tables import betas, made_up  # noqa: F401
