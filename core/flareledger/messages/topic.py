"""The readings' topic: where it is, and how it is created."""

import ssl
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient, errors

from flareledger.common.errors import FlareledgerError, UnavailableError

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
    tls: bool = False
    ca_file: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    mechanism: str = "SCRAM-SHA-512"

    def ssl_context(self) -> ssl.SSLContext | None:
        """A password never travels without TLS."""
        try:
            return (
                ssl.create_default_context(cafile=self.ca_file) if self.tls or self.ca_file or self.username else None
            )
        except OSError as error:
            raise FlareledgerError(f"{self.ca_file}: not a readable certificate: {error}") from error

    @property
    def name(self) -> str:
        return f"Kafka at {','.join(self.servers)}"


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """For kafka-python."""
    options = {"bootstrap_servers": list(settings.servers), "bootstrap_timeout_ms": _CONNECT_TIMEOUT_MS}
    return options | security_options(settings)


def security_options(settings: KafkaSettings) -> dict[str, Any]:
    """For kafka-python or aiokafka."""
    options: dict[str, Any] = {}
    if context := settings.ssl_context():
        options |= {"security_protocol": "SSL", "ssl_context": context}
    if settings.username:
        login = {"sasl_plain_username": settings.username, "sasl_plain_password": settings.password or ""}
        options |= {"security_protocol": "SASL_SSL", "sasl_mechanism": settings.mechanism, **login}
    return options


def sorted_error(error: errors.KafkaError, settings: KafkaSettings) -> FlareledgerError:
    if error.retriable or isinstance(error, errors.KafkaTimeoutError | errors.KafkaConnectionError):
        hint = (
            "; if it is up, check the certificate and the login"
            if settings.tls or settings.ca_file or settings.username
            else ""
        )
        return UnavailableError(f"{settings.name} does not answer: {error}{hint}")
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
