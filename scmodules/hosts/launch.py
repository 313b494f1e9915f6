"""The modules' commands: on files with `--ep`, else as a SeisComP daemon."""

import argparse
import sys
from pathlib import Path

from scmodules import __version__
from scmodules.hosts.console import Parser, moment, run_command
from scmodules.modules import MODULES, Module

_EPILOG = """\
Any setting can be given as --some.key=value; docs/settings.md and scconfig list them.

Without --ep this is a SeisComP daemon, and takes SeisComP's usual options as well:
-H HOST, -u NAME, -g GROUP, -D, -l LOCKFILE, --plugins, --console and the rest.
  --test        connect, but send nothing
  --playback    take records of any age"""


def parser_for(module: Module, name: str) -> Parser:
    inputs = ("FILE" if module.is_prompted else "[FILE]") + (
        " -I DATA" if module.reads_records else " --inventory-db INV"
    )
    parser = Parser(
        prog=name,
        description=module.summary,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage=f"{name} --ep {inputs} [options] > out.xml\n       {name} [SeisComP options]",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("-V", "--version", action="version", version=f"{module.name} {__version__}")
    add("--ep", nargs="?", const="", metavar="FILE", help="work offline and print SCML; FILE's objects pass through")
    add("-I", "--record-url", "--record-file", action="append", metavar="DATA", help="a file, folder, glob, - or URL")
    add("--inventory-db", metavar="INV", help="an inventory file or folder, or a database URL")
    add("--config-db", metavar="BINDINGS", help="SCML or a database URL; without it, every suitable sensor is taken")
    add("-d", "--database", metavar="URL", help="the database for both")
    add("--config-file", metavar="FILE", help="read this file in place of SeisComP's configuration")
    add("--start-time", type=moment, metavar="TIME", help="with --ep: skip earlier records; the start of the sound")
    add("--end-time", type=moment, metavar="TIME", help="with --ep: skip later records")
    add("--debug", action="store_true", help="also log why each candidate was refused")
    add("-q", "--quiet", action="store_true", help="log errors only")
    if module.table:
        add("--csv", type=Path, metavar="FILE", help="with --ep: also write a table of what it finds here")
    if module.reads_sound:
        add("--sensitivity", metavar="DB", help="of sound files, in dB re full scale per uPa; or a table by frequency")
        add("--stream", default="XX.SOUND..HDH", metavar="CODES", help="what to call it (default: %(default)s)")
    if module.relocates:
        add(
            "--locext",
            action="store_true",
            help="relocate the origin on standard input, as SeisComP's External locator",
        )
        add("--fixed-depth", type=float, metavar="KM", help="with --locext")
        add("--max-dist", type=float, metavar="KM", help="with --locext: leave out farther stations")
        add("--ignore-initial-location", action="store_true", help="with --locext")
    for flags in (("--playback",), ("--offline",), ("--test",), ("-f", "--formatted")):
        add(*flags, action="store_true", help=argparse.SUPPRESS)
    add("-v", action="count", help=argparse.SUPPRESS)
    for flags in (("-H", "--host"), ("-u", "--user"), ("--console",), ("--verbosity",), ("--plugins",)):
        add(*flags, help=argparse.SUPPRESS)
    for key in ("--agencyID", "--author"):
        add(key, help=argparse.SUPPRESS)
    return parser


def main(module_name: str, argv: list[str] | None = None) -> int:
    """Run a module.

    `argv[0]` names the instance, as in SeisComP: an alias has its own configuration, bindings and author.
    """
    argv = argv or sys.argv
    module = MODULES[module_name]
    name = Path(argv[0]).stem

    def command() -> int:
        if any(word.partition("=")[0] in ("--ep", "--locext", "-h", "--help", "-V", "--version") for word in argv[1:]):
            options, rest = parser_for(module, name).parse_known_args(argv[1:])
            if getattr(options, "locext", False):
                from scmodules.hosts.files.locext import run_locext

                return run_locext(module, name, options, rest)
            from scmodules.hosts.files.offline import run_offline

            return run_offline(module, name, options, rest)
        from scmodules.hosts.live import require_bindings

        require_bindings("without --ep this is a SeisComP daemon")
        from scmodules.hosts.live.daemons import run_daemon

        return run_daemon(module, argv)

    return run_command(name, command)


def scphasepick() -> int:
    return main("scphasepick")


def scpolar() -> int:
    return main("scpolar")


def scazloc() -> int:
    return main("scazloc")


def scimpulse() -> int:
    return main("scimpulse")
