# For conda users: conda env create --file environment.yml
# A test keeps this list in step with pyproject.toml.
name: detectflow
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - duckdb>=2.0
      - filelock>=3.16
      - jinja2>=3.1
      - llvmlite>=0.44
      - markupsafe>=2.1
      - numba>=0.61.2
      - numpy>=2.2
      - pandas>=3.0
      - platformdirs>=4
      - psutil>=6
      - pyarrow>=18
      - pydantic>=2.11
      - pydantic-core>=2.33
      - python-calamine>=0.4
      - pyyaml>=6.0
      - requests>=2.32.3
      - rich>=14
      - scipy>=1.15
      - snakemake[reports]>=9.27,<9.28
      - threadpoolctl>=3.5
      - typer>=0.20
      - vl-convert-python>=1.9,<2
      - xlrd>=2.0.2
      - xlsxwriter>=3.2
      - pytest>=9
      - --editable .
