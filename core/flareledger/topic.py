"""The readings' topic: where it is, and how it is created."""

from dataclasses import dataclass
from typing import Any

from kafka import KafkaAdminClient, errors

from flareledger.errors import FlareledgerError, UnavailableError

_CONNECT_TIMEOUT_MS = 5_000
_TOPIC_CONFIG = {
    # The broker's clock orders corrections across partitions; a gateway's may be wrong.
    "message.timestamp.type": "LogAppendTime",
    # Kafka's default week would drop readings during a long outage of the workers or the store.
    "retention.ms": str(90 * 86_400_000),
}


@dataclass(frozen=True)
class KafkaSettings:
    servers: tuple[str, ...]  # HOST:PORT
    topic: str = "flareledger.readings"
    partitions: int = 12  # used only when the topic is created

    @property
    def name(self) -> str:
        return f"Kafka at {','.join(self.servers)}"


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    return {"bootstrap_servers": list(settings.servers), "bootstrap_timeout_ms": _CONNECT_TIMEOUT_MS}


def sorted_error(error: errors.KafkaError, settings: KafkaSettings) -> FlareledgerError:
    if error.retriable or isinstance(error, errors.KafkaTimeoutError | errors.KafkaConnectionError):
        return UnavailableError(f"{settings.name} does not answer: {error}")
    return FlareledgerError(f"{settings.name} refuses: {error}")


def ensure_topic(settings: KafkaSettings) -> int:
    """Creates the topic if it is missing, and returns its number of partitions."""
    try:
        with KafkaAdminClient(**client_options(settings), request_timeout_ms=_CONNECT_TIMEOUT_MS) as admin:
            if settings.topic in admin.list_topics():
                return len(admin.describe_topics([settings.topic])[0]["partitions"])
            shape = {"num_partitions": settings.partitions, "replication_factor": -1, "configs": _TOPIC_CONFIG}
            admin.create_topics({settings.topic: shape}, wait_for_metadata=True)
            return settings.partitions
    except errors.TopicAlreadyExistsError:
        return ensure_topic(settings)
    except errors.KafkaError as error:
        raise sorted_error(error, settings) from error
