"""Checks the servers, the disk and the permissions that a service with these settings needs."""

import asyncio
import os
import shutil
from collections.abc import Awaitable, Callable
from pathlib import Path

from ..engine.errors import CreditstreamError
from ..state.connection import Database
from ..state.formats import stored_format
from ..state.local import disk_trouble
from ..state.requirements import Finding, check_redis
from .config import Config
from .discovery import announced
from .kafka import kafka_of
from .mqtt.broker import Broker
from .mqtt.probes import SizeCap, round_trip_fault
from .notify.routes import addressees, unaddressed
from .notify.wording import Notification

_LARGE_MESSAGE = 2**20
_LITTLE_ROOM = 2**30
_REACH = "check that it runs and is no replica, and its URL's address, credentials and certificates"


async def examine(config: Config, notify: bool = False) -> list[Finding]:
    """Only the servers in the settings are asked, or else those of the local service.

    With ``notify`` people are sent a trial message.
    """
    findings: list[Finding] = []
    embeds = not config.redis or not (config.mqtt or config.kafka)
    if embeds:
        folder, endpoints = announced(config)
        findings += await asyncio.to_thread(_folder, folder)
        found = {name: endpoints.get(name) for name in ("redis", "mqtt")}
        found = {name: url for name, url in found.items() if not getattr(config, name)}
        if endpoints.get("book", "*") != "*":
            found["book"] = endpoints["book"]
        config = config.model_copy(update=found)
    for url, check in ((config.redis, _redis), (config.mqtt, _broker), (config.kafka, _kafka)):
        if url:
            findings += await _reaching(check, config)
    if not (config.redis or config.mqtt or config.kafka):
        findings.append(Finding("ok", "no server is given or running: `run` embeds its own"))
    return findings + await asyncio.to_thread(_people, config, notify)


def _people(config: Config, notify: bool) -> list[Finding]:
    findings = [Finding("warning", *fault.split("; ")) for fault in unaddressed(config)]
    trial = Notification(f"[{config.book}] A trial", "Credit alerts will arrive here.", "info")
    for addressee in addressees(config):
        if not notify:
            findings.append(Finding("ok", f"{addressee} is well formed; --notify tries it"))
        elif cause := addressee.receiver.send(trial):
            cure = "check its URL's address, token or password"
            findings.append(Finding("problem", f"{addressee} is unavailable: {cause}", cure))
        else:
            findings.append(Finding("ok", f"{addressee} took a trial message"))
    return findings


async def _reaching(
    check: Callable[[Config], Awaitable[list[Finding]]], config: Config
) -> list[Finding]:
    try:
        return await check(config)
    except CreditstreamError as error:
        found, _, cure = str(error).partition("; ")
        return [Finding("problem", found, cure or _REACH)]


async def _redis(config: Config) -> list[Finding]:
    async with Database(config.redis or "", config.book) as database:
        findings = await check_redis(database)
        if all(finding.level != "problem" for finding in findings):
            await stored_format(database)
    return findings


async def _broker(config: Config) -> list[Finding]:
    broker = Broker.from_url(config.mqtt or "")
    if config.mqtt_check and (fault := await round_trip_fault(broker, config.book)):
        raise CreditstreamError(fault)
    passes = "hands on the book's events" if config.mqtt_check else "accepts the connection"
    findings = [Finding("ok", f"the MQTT broker at {broker.address} {passes}")]
    wanted = config.mqtt_max_bytes or _LARGE_MESSAGE
    if (cap := await SizeCap(broker, config.book, None).at_least(wanted)) < wanted:
        found = f"the MQTT broker takes messages of only about {cap:,} bytes"
        findings.append(Finding("warning", found, f"raise its cap, or set mqtt_max_bytes = {cap}"))
    return findings


async def _kafka(config: Config) -> list[Finding]:
    kafka = kafka_of(config)
    async with kafka.topics() as topics:
        if not await topics.missing([events := kafka.options.events_topic]):
            await topics.check(events)
        return [Finding("ok", f"Kafka at {kafka.address} accepts the connection")]


def _folder(folder: Path) -> list[Finding]:
    # A folder that is yet to be made needs the nearest one above it.
    place = next(one for one in (folder, *folder.parents) if os.path.exists(one))
    if trouble := disk_trouble(place):
        found, _, cure = trouble.partition("; ")
        return [Finding("problem", found, cure)]
    free = shutil.disk_usage(place).free
    room = f"{place} can be written, and has {free / 1e9:,.2f} GB free"
    if free < _LITTLE_ROOM:
        findings = [Finding("warning", room, "free some room: the book grows with every event")]
    else:
        findings = [Finding("ok", room)]
    if place == folder and (owner := folder.stat().st_uid) and (files := _foreign(folder, owner)):
        found = f"{files[0]} does not belong to the data folder's owner"
        more = f", nor do {len(files) - 1} more" if files[1:] else ""
        findings.append(Finding("problem", found + more, f"run chown -R {owner} {folder}"))
    return findings


def _foreign(folder: Path, owner: int) -> list[Path]:
    """What another user has left among the servers' files."""
    files = [folder / name for name in ("service.lock", "redis", "mqtt")]
    files += [file for name in ("redis", "mqtt") for file in (folder / name).rglob("*")]
    return sorted(file for file in files if file.exists() and file.lstat().st_uid != owner)
