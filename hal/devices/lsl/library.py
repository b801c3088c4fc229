"""Loading pylsl, and keeping its search for streams on this computer."""

from typing import Any

from hal.errors import InputError

LOOPBACK_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""

_chosen: list[bool] = []


def load(network: bool) -> Any:
    """pylsl. liblsl reads its settings once, so the first caller in a process decides for all."""
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise InputError("Lab Streaming Layer needs pylsl. Install it with: pip install 'myotwin[lsl]'") from error
    if not _chosen:
        if not network:
            try:
                pylsl.set_config_content(LOOPBACK_ONLY)
            except (AttributeError, NotImplementedError) as error:
                raise InputError("This pylsl cannot be kept on loopback. Run: pip install --upgrade pylsl") from error
        _chosen.append(network)
    if _chosen[0] != network:
        raise InputError("One process cannot use Lab Streaming Layer both with and without network = true.")
    return pylsl
