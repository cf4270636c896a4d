"""uvicorn, made to stop at once."""

import asyncio
import socket

import uvicorn

from ...engine.service.tasks import cancel
from ..config import Config
from .app import create_app
from .context import BookContext
from .health import Health


class Server(uvicorn.Server):
    def __init__(self, config: Config, health: Health) -> None:
        self._root_context = BookContext(config, health)
        super().__init__(
            uvicorn.Config(
                create_app(self._root_context),
                loop="asyncio",
                ws="none",
                lifespan="off",
                log_config=None,
                # An access log would hold the tokens in URLs.
                access_log=False,
                server_header=False,
            )
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Stop without waiting for requests: a sender that had no answer sends again."""
        self._root_context.closing = True
        for server in self.servers:
            server.close()
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0)
        await cancel(*self.server_state.tasks)
        await self._root_context.close()
