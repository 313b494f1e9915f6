"""A program that joins the bus, and writes to a file the time, kind and ID of each object that is added."""

import sys
import time

from seiscomp import client, datamodel


class Eavesdropper(client.Application):
    def __init__(self):
        super().__init__(1, ["eavesdrop"])
        self.setDatabaseEnabled(False, False)
        for group in ("PICK", "AMPLITUDE", "LOCATION"):
            self.addMessagingSubscription(group)

    def run(self):
        self.connection().subscribe("AUXPICK")  # if there is one
        with open(sys.argv[1], "w", buffering=1) as self.file:
            return super().run()

    def addObject(self, parent_id, thing):
        if found := datamodel.PublicObject.Cast(thing):
            print(time.time_ns(), found.className(), found.publicID(), file=self.file)


if __name__ == "__main__":
    sys.exit(Eavesdropper()())
