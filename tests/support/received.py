"""What a device sent."""

from myoarray._live import packets
from myoarray._velocity.stream import StreamEpoch


class Received:
    """A device's packets, by kind."""

    def __init__(self, uart):
        self.decoder = packets.PacketDecoder()
        found = list(self.decoder.feed(uart))
        assert self.decoder.damaged == 0

        def only(kind):
            return [packet for packet in found if isinstance(packet, kind)]

        self.epochs, self.statuses = only(StreamEpoch), only(packets.DeviceStatus)
        self.samples, self.self_tests = only(packets.Samples), only(packets.SelfTest)
        self.answers, self.discharges = only(packets.Acknowledgement), only(packets.Discharges)
