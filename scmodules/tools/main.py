"""The `scmodules` command. Each tool is imported only when it is called."""

import argparse
import logging
import os
from pathlib import Path
from pkgutil import resolve_name

from scmodules import __version__
from scmodules.hosts.console import Parser, moment, run_command, start_logging

log = logging.getLogger(__name__)

EXPORT_FORMATS = ("nlloc", "hypodd", "nordic", "ims", "velest", "hypoinverse", "growclust", "skhash")
WITH_SETTINGS = ("run", "corrections", "export", "plot")
"""The other commands on files only check a configuration file, so that a script can give it to all."""


def build_parser() -> Parser:
    parser = Parser(prog="scmodules", description="The toolbox of the scmodules SeisComP modules.", allow_abbrev=False)
    parser.add_argument("-V", "--version", action="version", version=f"scmodules {__version__}")
    tools = parser.add_subparsers(dest="tool", required=True, metavar="COMMAND")

    def tool(name: str, summary: str) -> argparse.ArgumentParser:
        command = tools.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument("--debug", action="store_true", help="log more")
        if name not in ("demo", "install", "doctor"):
            command.add_argument("--config-file", metavar="FILE", help="settings, as MODULE.key = value")
        return command

    add = tool("demo", "Process a real earthquake and a generated network.").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")

    command = tool("run", "Process your own records, and write a catalogue.")
    command.epilog = "A module's setting is given as --MODULE.key=value, for example --scphasepick.minScore=0.7"
    add = command.add_argument
    add("data", nargs="*", metavar="DATA", help="records: a file, folder, glob, -, sdsarchive:// or an FDSN service")
    add(
        "--picks",
        metavar="FILE",
        help="start from these picks, in any format that evaluate reads; DATA may be left out",
    )
    add("--add-picks", action="store_true", help="add our own picks where that file has none")
    add("--inventory", metavar="INV", help="a file or folder: StationXML, SCML, dataless SEED and others")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--start-time", type=moment, metavar="TIME", help="skip earlier records")
    add("--end-time", type=moment, metavar="TIME", help="skip later records")

    add("--jobs", type=count, default=0, metavar="N", help="processes to use (default: one a core, for large inputs)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers see DATA at the same path")

    add = tool("evaluate", "Score any picker's picks and events against your reviewed catalogue.").add_argument
    add("picks", metavar="PICKS", help="SCML, QuakeML, Nordic, NonLinLoc, hypoDD or CSV")
    add("--catalog", required=True, metavar="FILE", help="the reviewed catalogue, in any of those formats")
    add("--data", nargs="+", metavar="DATA", help="the records, to give missed picks and S picks an SNR too")
    add("--near", type=float, metavar="S", help="judge only picks within S seconds of a reviewed one at their station")
    add("--out", type=Path, metavar="DIR", help="write the scores as CSV, and plots, here")

    add = tool("train", "Fit the picker and the event types to your reviewed catalogue.").add_argument
    add("data", nargs="+", metavar="DATA", help="the records, as for run")
    add(
        "--catalog",
        action="append",
        required=True,
        metavar="FILE",
        help="as for evaluate, or a table of typed events; can be repeated",
    )
    add("--inventory", metavar="INV", help="a file or folder: StationXML, SCML, dataless SEED and others")
    add("--model-picks", action="append", default=[], metavar="FILE", help="another picker's, to learn from as well")
    add("--out", type=Path, required=True, metavar="FILE", help="the model file to write")
    add("--afresh", action="store_true", help="start from nothing, not from the shipped model")
    add("--credit", default="", metavar="TEXT", help="whose data these are, to be kept in the file")
    add("--keep-folds", type=Path, metavar="DIR", help="also write the models that gave the held-out scores")
    add("--jobs", type=count, default=0, metavar="N", help="processes to use (default: one a core)")

    command = tool(
        "corrections", "Learn station corrections, a velocity model and MLc's calibration from your catalogue."
    )
    command.epilog = "scazloc's velocity model is given as for run."
    add = command.add_argument
    add("catalog", metavar="CATALOG", help="origins with their picks, in any format that evaluate reads")
    add("--inventory", required=True, metavar="INV", help="a file or folder: StationXML, SCML and others")
    add("--picks", metavar="FILE", help="SCML with our directions and MLc amplitudes, if the catalogue has none")
    add("--out", type=Path, required=True, metavar="FILE", help="the table to write")

    command = tool("export", "Write a catalogue as a bulletin, or as the input of another program.")
    command.epilog = "A program that wants a velocity model gets scazloc's, which is given as for run."
    add = command.add_argument
    add("catalog", metavar="CATALOG", help="origins with their picks, in any format that evaluate reads")
    add("--inventory", required=True, metavar="INV", help="a file or folder: StationXML, SCML and others")
    add("--format", required=True, choices=EXPORT_FORMATS)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the files")
    add("--records", nargs="+", metavar="DATA", help="for hypodd and growclust: measure dt.cc on these")
    add("--neighbours", type=count, default=20, metavar="N", help="pair each event with its N nearest (default: 20)")
    add("--separation", type=length, default=10.0, metavar="KM", help="but only within this distance (default: 10)")

    command = tool("plot", "Show why there is a pick at a time, or why there is none.")
    command.epilog = "Settings are given as for run."
    add = command.add_argument
    add("data", nargs="+", metavar="DATA", help="the records, as for run")
    add("--pick", metavar="ID", help="a pick of ours, or with --catalog anyone's")
    add("--catalog", metavar="FILE", help="the catalogue that holds the pick")
    add("--station", metavar="NET.STA", help="with --time, in place of --pick; NET.STA.LOC.CH names one sensor")
    add("--time", type=moment, metavar="TIME")
    add("--inventory", metavar="INV", help="a file or folder: StationXML, SCML, dataless SEED and others")
    add("--out", type=Path, required=True, metavar="FILE", help="the figure: .png, .pdf or .svg")

    add = tool(
        "similar", "Rank a catalogue's events by the likeness of their fingerprints, or group them."
    ).add_argument
    add("catalog", metavar="CATALOG", help="SCML with scimpulse's fingerprints")
    add("--event", metavar="ID", help="rank by likeness to this event, origin or impulse; without it, list families")
    add("--top", type=int, default=20, metavar="N", help="the length of the ranking (default: %(default)s)")
    add("--least", type=float, default=0.95, help="the least mean likeness in a family (default: %(default)s)")

    add = tool("install", "Add the modules to a SeisComP, or take them out again.").add_argument
    add("--root", default=os.environ.get("SEISCOMP_ROOT"), help="SeisComP's folder (default: $SEISCOMP_ROOT)")
    add("--undo", action="store_true", help="remove what was installed")

    add = tool("doctor", "Check an installation, and name the fix for each problem.").add_argument
    add("--root", default=os.environ.get("SEISCOMP_ROOT"), help="SeisComP's folder (default: $SEISCOMP_ROOT)")
    add("--inventory", metavar="INV", help="StationXML or SCML (default: the files in etc/inventory)")
    add("--fix", action="store_true", help="show and make the changes to other modules' settings, with a backup")
    return parser


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def length(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError("it must be above 0")
    return float(text)


def main(argv: list[str] | None = None) -> int:
    def command() -> int:
        parser = build_parser()
        options, overrides = parser.parse_known_args(argv)
        options.overrides = overrides
        if options.overrides and options.tool not in WITH_SETTINGS:
            parser.error(f"unknown argument {options.overrides[0]}")
        start_logging(logging.DEBUG if options.debug else logging.INFO)
        if options.tool not in WITH_SETTINGS and getattr(options, "config_file", None):
            resolve_name("scmodules.hosts.files.sources:toolbox_configurations")(options.config_file, [])
            log.info("%s: none of its settings bears on %s", options.config_file, options.tool)
        return resolve_name(f"scmodules.tools.{options.tool}:main")(options) or 0

    return run_command("scmodules", command)
