"""The peer for latency: FastAPI hands the body to a Celery task that hands it back. Nothing is checked or stored."""

import os

from celery import Celery
from fastapi import FastAPI

celery = Celery("echo", broker=os.environ["ECHO_REDIS_URL"], backend=os.environ["ECHO_REDIS_URL"])
api = FastAPI()


@celery.task
def echo(document):
    return document


@api.post("/echo")
def call(document: dict):
    return echo.delay(document).get(timeout=30)
