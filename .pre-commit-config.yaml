# After `make lint` has made .venv, run `pre-commit install`. The hooks use that environment, so
# they have the same versions of the tools as CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^surgeforce/
        pass_filenames: false
      - id: import-layers
        name: import layers
        entry: .venv/bin/lint-imports --no-cache --no-logo
        language: system
        files: ^surgeforce/
        pass_filenames: false
      - id: generated-docs
        name: generated parts of the docs
        entry: .venv/bin/python -m docs.refresh
        language: system
        files: ^(surgeforce|docs)/
        pass_filenames: false
