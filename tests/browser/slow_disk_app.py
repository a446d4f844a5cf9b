"""The app on a disk that takes a second over every save."""

import time

from planner.cli import main
from planner.studies.storage.session import Session

save = Session.change


def save_slowly(session, change):
    save(session, change)
    time.sleep(1)


if __name__ == "__main__":
    Session.change = save_slowly
    main()
