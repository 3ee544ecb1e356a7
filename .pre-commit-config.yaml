# The linters' versions are pinned once, in the lint extra of pyproject.toml.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and clang-format
        entry: make lint
        language: system
        types_or: [python, pyi, jupyter, c++, toml]
        pass_filenames: false
