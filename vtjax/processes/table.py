"""Copula processes by name."""

from vtjax.processes.arma import ARMA
from vtjax.processes.base import Process
from vtjax.processes.cross_dvine import CrossDVine, CurvedCrossDVine
from vtjax.processes.dvine import DVine
from vtjax.processes.long_memory import ArmaDVine
from vtjax.processes.vt import VTProcess

PROCESSES: dict[str, type[Process]] = {
    process.name: process
    for process in (DVine, ARMA, ArmaDVine, CrossDVine, CurvedCrossDVine, VTProcess)
}
