"""Who is asking."""

from typing import get_args

from fastapi import APIRouter
from pydantic import BaseModel, Field

from flareledger.access.tokens import Role
from flareledger_api.access import TheGrant

router = APIRouter(tags=["views"])


class Me(BaseModel):
    name: str = Field(description="The token's, which is the author of what it adds to a journal.")
    may: list[Role] = Field(description="Each role that its own includes.")
    sites: list[str] | None = Field(description="Null is all of them.")


@router.get("/v1/me", summary="What the token may do")
async def get_me(grant: TheGrant) -> Me:
    return Me(name=grant.name, may=[role for role in get_args(Role) if grant.allows(role)], sites=grant.sites)
