"""``python -m lithoscope`` is the ``lithoscope`` command."""

from lithoscope.cli import main

if __name__ == "__main__":
    main()
