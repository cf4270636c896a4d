"""Helpers for pages in a browser."""


def watch_console(page, errors):
    page.set_default_timeout(90_000)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
