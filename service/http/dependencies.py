"""What a route can ask for by annotating a parameter."""

from typing import Annotated

from fastapi import Depends, Request

from service.http.access import admit
from service.settings import Settings
from store import database, keys
from worker import dispatcher

# These are `async` only so that FastAPI does not send each to a thread.


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _database(request: Request) -> database.Database:
    opened: database.Database = request.app.state.database
    return opened


async def _dispatcher(request: Request) -> dispatcher.Dispatcher:
    running: dispatcher.Dispatcher = request.app.state.dispatcher
    return running


Caller = Annotated[keys.Key | None, Depends(admit)]
"""The caller's key; None while keys are off."""


async def _organisation(request: Request) -> str:
    """As `admit` left it. To depend on `admit` would have FastAPI solve that again at each use."""
    organisation: str = request.state.organisation
    return organisation


Organisation = Annotated[str, Depends(_organisation)]
Config = Annotated[Settings, Depends(_settings)]
Database = Annotated[database.Database, Depends(_database)]
Dispatcher = Annotated[dispatcher.Dispatcher, Depends(_dispatcher)]
