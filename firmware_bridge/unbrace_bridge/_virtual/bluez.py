"""A stand-in for BlueZ on a private D-Bus, against which bleak's real Linux backend runs unchanged.

Like the real one on a Pi, it refuses to connect while it scans or connects to another device, and keeps a
connection when its client dies.
"""

import asyncio
import contextlib
import shutil
import socket
import subprocess
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from unbrace_bridge._driver import Advertisement
from unbrace_bridge._errors import UnbraceError

_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_SERVICE, _CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
_OBJECTS, _PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_SIGNATURES = {bool: "b", int: "n", str: "s", bytes: "ay", list: "as", dict: "a{qv}"}
_ADVERTISING_EVERY_S = 0.1
_CONNECTING_S = 0.03
_BUS_CONFIGURATION = """<busconfig><listen>{address}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


class BleDevice(typing.Protocol):
    """What the stand-in needs of a virtual sensor or output."""

    def obey(self, data: bytes | None, characteristic: str | None = None) -> bytes: ...
    def characteristics(self) -> dict[str, list[str]]: ...
    def advertisement(self, address: str) -> Advertisement: ...


@contextlib.contextmanager
def private_bus(folder: Path) -> Iterator[str]:
    """Run a D-Bus of our own, and give the address that a client needs in DBUS_SYSTEM_BUS_ADDRESS."""
    if not (program := shutil.which("dbus-daemon")):
        raise UnbraceError("the stand-in for BlueZ needs dbus-daemon; run `sudo apt install dbus-daemon`")
    address, configuration = f"unix:path={quote(str(folder / 'bus'))}", folder / "bus.conf"
    configuration.write_text(_BUS_CONFIGURATION.format(address=address))
    command = [program, f"--config-file={configuration}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, process_group=0) as daemon:
        try:
            if not (daemon.stdout and daemon.stdout.readline()):
                raise UnbraceError(f"dbus-daemon cannot listen in {folder}; set TMPDIR to a shorter path")
            yield address
        finally:
            daemon.terminate()


class StandInBlueZ:
    """Use it within one event loop.

    Attributes:
        offers_sockets: Whether devices that connect from now on offer AcquireNotify beside StartNotify.
        is_stuck: Whether every scan fails, as on a Pi that has scanned for too long.
        scans: How many have been asked for.
        clashes: How many connections were refused because the adapter was busy.
    """

    _bus: MessageBus

    def __init__(self, adapters: tuple[str, ...] = ("hci0",)) -> None:
        self.offers_sockets, self.is_stuck = True, False
        self.scans = self.clashes = 0
        self.adapters = adapters
        self._peripherals: dict[str, Peripheral] = {}
        self._objects: dict[str, dict[str, dict[str, Variant]]] = {}
        self._scanning: dict[str, asyncio.Task[None]] = {}
        self._connecting: set[str] = set()

    async def start(self, bus_address: str) -> None:
        """Appear on the bus."""
        self._bus = await MessageBus(bus_address, negotiate_unix_fd=True).connect()
        self._bus.add_message_handler(self._handle)
        await self._bus.request_name("org.bluez")
        for name in self.adapters:
            self.add_object(
                f"/org/bluez/{name}", _ADAPTER, Address="00:00:00:00:00:00", Powered=True, Roles=["central"]
            )

    async def stop(self) -> None:
        """Vanish without a word, as in a crash."""
        for task in self._scanning.values():
            task.cancel()
        for peripheral in self._peripherals.values():
            peripheral.forget_connection()
        self._scanning, self._objects = {}, {}
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    def plug(self, device: BleDevice, address: str, adapter: str = "hci0") -> "Peripheral":
        """Add a device, which is out of reach until it is told otherwise."""
        peripheral = Peripheral(self, device, address, f"/org/bluez/{adapter}")
        self._peripherals[peripheral.path] = peripheral
        return peripheral

    def add_object(self, path: str, interface: str, **properties: Any) -> None:
        """Announce an object, or change it if it is known."""
        if path in self._objects:
            self.change(path, interface, **properties)
        else:
            self._objects[path] = {interface: _variants(properties)}
            self._signal("/", _OBJECTS, "InterfacesAdded", "oa{sa{sv}}", path, self._objects[path])

    def remove_objects_under(self, parent: str) -> None:
        """Withdraw the services and characteristics of a device."""
        for path in sorted((path for path in self._objects if path.startswith(f"{parent}/")), reverse=True):
            self._signal("/", _OBJECTS, "InterfacesRemoved", "oas", path, list(self._objects.pop(path)))

    def change(self, path: str, interface: str, **properties: Any) -> None:
        """Announce new values of an object's properties."""
        self._objects[path][interface].update(changed := _variants(properties))
        self._signal(path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, changed, [])

    def _signal(self, path: str, interface: str, member: str, signature: str, *body: object) -> None:
        self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))

    def _handle(self, call: Message) -> Message | bool:
        if call.message_type != MessageType.METHOD_CALL or not call.path:
            return False
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects])
        if call.path not in self._objects:
            return Message.new_error(call, "org.freedesktop.DBus.Error.UnknownObject", "No such object")
        if call.interface == _ADAPTER:
            return self._handle_adapter(call, call.path)
        peripheral = self._peripherals[call.path.partition("/service")[0]]
        if call.member == "Connect":
            return self._begin_connecting(call, peripheral)
        if call.member == "AcquireNotify":
            theirs = peripheral.open_socket(call.path)
            answer = Message.new_method_return(call, "hq", [0, 247], unix_fds=[theirs.fileno()])
            self._bus.send(answer).add_done_callback(lambda _: theirs.close())
            return True
        return peripheral.handle(call, call.path)

    def _handle_adapter(self, call: Message, adapter: str) -> Message:
        if call.member == "StartDiscovery":
            self.scans += 1
            if self.is_stuck:
                return _in_progress(call)
            if adapter not in self._scanning:
                self._scanning[adapter] = asyncio.create_task(self._advertise(adapter))
        elif call.member == "StopDiscovery" and adapter in self._scanning:
            self._scanning.pop(adapter).cancel()
        return Message.new_method_return(call)

    async def _advertise(self, adapter: str) -> None:
        while True:
            await asyncio.sleep(_ADVERTISING_EVERY_S)
            for peripheral in self._peripherals.values():
                if peripheral.adapter == adapter:
                    peripheral.advertise()

    def _begin_connecting(self, call: Message, peripheral: "Peripheral") -> Message | bool:
        if peripheral.adapter in self._connecting or peripheral.adapter in self._scanning:
            self.clashes += 1
            return _in_progress(call)

        def finish() -> None:
            self._connecting.discard(peripheral.adapter)
            if peripheral.path in self._objects:
                failure = Message.new_error(call, "org.bluez.Error.Failed", "le-connection-create-timeout")
                self._bus.send(Message.new_method_return(call) if peripheral.connect() else failure)

        self._connecting.add(peripheral.adapter)
        asyncio.get_running_loop().call_later(_CONNECTING_S, finish)
        return True


class Peripheral:
    """One device as BlueZ shows it, and the host of that device."""

    def __init__(self, bluez: StandInBlueZ, device: BleDevice, address: str, adapter: str) -> None:
        self.adapter, self.path = adapter, f"{adapter}/dev_{address.replace(':', '_')}"
        self.is_connected = False
        self.works_with_sockets = True
        self._bluez, self._device = bluez, device
        self._advertisement = device.advertisement(address)
        self._uuids = {
            f"{self.path}/service0010/char{17 + n:04x}": uuid for n, uuid in enumerate(device.characteristics())
        }
        self._is_reachable = False
        self._listeners: dict[str, socket.socket | None] = {}

    def deliver(self, data: bytes) -> None:
        """Notify on the first characteristic that was subscribed to."""
        if data and self._listeners:
            path, listener = next(iter(self._listeners.items()))
            if listener is None:
                self._bluez.change(path, _CHARACTERISTIC, Value=data)
            elif self.works_with_sockets:
                with contextlib.suppress(OSError):
                    listener.send(data)

    def set_reachable(self, is_reachable: bool) -> None:
        """Bring the device into reach, or take it out."""
        self._is_reachable = is_reachable
        if not is_reachable:
            self._disconnect()

    def advertise(self) -> None:
        """Be heard by a scan."""
        if self._is_reachable and not self.is_connected:
            heard = self._advertisement
            names = {"Address": heard.address, "Name": heard.name, "Alias": heard.name, "UUIDs": list(heard.services)}
            data = {maker: Variant("ay", content) for maker, content in heard.manufacturer_data.items()}
            state = {"Connected": False, "ServicesResolved": False, "Paired": False, "RSSI": -60}
            self._bluez.add_object(self.path, _DEVICE, Adapter=self.adapter, ManufacturerData=data, **names, **state)

    def connect(self) -> bool:
        """Connect and resolve the services, if the device is in reach."""
        if self._is_reachable:
            self.is_connected, service = True, f"{self.path}/service0010"
            self._bluez.change(self.path, _DEVICE, Connected=True)
            self._bluez.add_object(service, _SERVICE, UUID=self._advertisement.services[0], Device=self.path)
            for path, uuid in self._uuids.items():
                flags = self._device.characteristics()[uuid]
                offer = {"NotifyAcquired": False} if self._bluez.offers_sockets and "notify" in flags else {}
                self._bluez.add_object(path, _CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags, **offer)
            self._bluez.change(self.path, _DEVICE, ServicesResolved=True)
        return self._is_reachable

    def open_socket(self, path: str) -> socket.socket:
        """Subscribe through a socket, and give the client's end."""
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        ours.setblocking(False)
        self._unsubscribe(path)
        self._listeners[path] = ours
        return theirs

    def handle(self, call: Message, path: str) -> Message:
        """Answer a call on the device or on one of its characteristics."""
        match call.member:
            case "ReadValue":
                return Message.new_method_return(call, "ay", [self._device.obey(None, self._uuids[path])])
            case "WriteValue":
                self.deliver(self._device.obey(bytes(call.body[0]), self._uuids[path]))
            case "StartNotify":
                self._unsubscribe(path)
                self._listeners[path] = None
            case "StopNotify":
                self._unsubscribe(path)
            case "Disconnect":
                self._disconnect()
        return Message.new_method_return(call)

    def forget_connection(self) -> None:
        """End the connection, and tell nobody."""
        self.is_connected = False
        for path in list(self._listeners):
            self._unsubscribe(path)

    def _disconnect(self) -> None:
        if self.is_connected:
            self.forget_connection()
            self._bluez.change(self.path, _DEVICE, ServicesResolved=False, Connected=False)
            self._bluez.remove_objects_under(self.path)

    def _unsubscribe(self, path: str) -> None:
        if listener := self._listeners.pop(path, None):
            listener.close()


def _in_progress(call: Message) -> Message:
    return Message.new_error(call, "org.bluez.Error.InProgress", "Operation already in progress")


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    paths = ("Adapter", "Device", "Service")
    return {
        name: Variant("o" if name in paths else _SIGNATURES[type(value)], value) for name, value in properties.items()
    }
