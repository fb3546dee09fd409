"""`gunicorn app:server`, or `python app.py` with the options of `mortality-explorer`."""

from mortality_ui.application import create_app
from mortality_ui.cli import main

if __name__ == "__main__":
    main()
elif __name__ != "__mp_main__":  # as a job's process imports it
    app = create_app()
    server = app.server
