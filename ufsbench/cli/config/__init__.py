"""From ``key=value`` arguments and YAML files to resolved configurations, through Hydra."""
