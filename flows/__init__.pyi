from .sweep_flow import run_study as run_study
