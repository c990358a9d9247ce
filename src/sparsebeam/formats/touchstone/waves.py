"""Between the voltages and currents at a network's ports, and its waves.

Each column of a matrix is one way of feeding the network. Matrices are (frequencies, ports, ports), and impedances
(frequencies, ports) in ohms.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.numeric import Complexes


class Terminals(NamedTuple):
    volts: Complexes
    amperes: Complexes


def of_immittances(parameter: str, matrices: Complexes, units_ohm: Complexes) -> Terminals:
    """From "z" or "y" data that are normalised to `units_ohm`: Z = √R z √R, and Y = y / (√R √R)."""
    roots, identity = np.sqrt(units_ohm)[..., None], np.eye(matrices.shape[1])
    volts, amperes = (matrices, identity) if parameter == "z" else (identity, matrices)
    return Terminals(roots * volts, amperes / roots)


def of_scattering(matrices: Complexes, references_ohm: Complexes, definition: str) -> Terminals:
    """The `definition` of the waves is "traveling", "pseudo" or "power". They agree on real references."""
    own, identity = references_ohm[..., None], np.eye(matrices.shape[1])
    scales = np.sqrt(own) if definition == "traveling" else abs(own) / np.sqrt(own.real)
    if definition == "power":
        scales, identity_part = own / np.sqrt(own.real), identity * own.conj() / own
    else:
        identity_part = identity
    return Terminals(scales * (identity_part + matrices), scales / own * (identity - matrices))


def scattering(terminals: Terminals, references_ohm: Complexes) -> Complexes:
    """S = B A⁻¹, where the waves A and B are (V ± Z I) / √Z."""
    own = references_ohm[..., None]
    incident, reflected = ((terminals.volts + sign * own * terminals.amperes) / np.sqrt(own) for sign in (1, -1))
    return np.linalg.solve(incident.mT, reflected.mT).mT.astype(complex)
