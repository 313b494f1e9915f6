"""Lets the `seiscomp` command start, stop, check and alias scimpulse."""

import seiscomp.kernel


class Module(seiscomp.kernel.Module):
    def __init__(self, env):
        # An alias is a link to this file, so the file's name is the module's.
        super().__init__(env, env.moduleName(__file__))

    def supportsAliases(self):
        return True

    def updateConfigProxy(self):
        """Bindings reach the database by way of trunk."""
        return "trunk"
