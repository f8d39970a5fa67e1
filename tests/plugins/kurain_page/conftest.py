import pytest
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient

from kurain_page.app import create_app


@pytest.fixture
def serve(monkeypatch):
    """Makes a logged-in client of the page, for the campaigns in a folder."""

    async def login(request):
        if request.headers.get("user") != "known":
            raise HTTPException(401)

    def client(campaigns, *arguments):
        monkeypatch.setenv("KURAIN_CAMPAIGNS", str(campaigns))
        monkeypatch.delenv("KURAIN_STORE_ROOT", raising=False)
        app = FastAPI()
        app.mount("/kurain", create_app(login, *arguments))
        return TestClient(app, headers={"user": "known"})

    return client
