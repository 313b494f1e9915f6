"""Lets the `seiscomp` command start, stop, check, reload and alias scpolar."""

import seiscomp.kernel


class Module(seiscomp.kernel.Module):
    def __init__(self, env):
        # An alias is a link to this file, so the file's name is the module's.
        super().__init__(env, env.moduleName(__file__))

    def supportsAliases(self):
        return True

    def reload(self):
        """It takes up where it stopped, so a restart loses no record and repeats no pick."""
        if not self.isRunning():
            self.env.log(self.name + " is not running")
            return 1
        self.stop()
        return self.start()

    def updateConfigProxy(self):
        """Bindings reach the database by way of trunk."""
        return "trunk"
