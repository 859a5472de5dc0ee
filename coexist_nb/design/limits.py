"""The largest problems that the joint method takes."""

MOST_USERS = 100
MOST_BS_ANTENNAS, MOST_USER_ANTENNAS = 128, 16
#: The load is users × the antennas of the largest node × those of a user, counted as at least 2.
#: Many users take more steps, so they may have less of it.
FEW_USERS, MOST_LOAD_OF_FEW, MOST_LOAD = 32, 4096, 2048


def check_size(users: int, antennas: int, user_antennas: int) -> None:
    """Refuse a problem that would take more than a minute. `antennas` are the most at any node."""
    load = users * antennas * max(user_antennas, 2)
    if (
        users > MOST_USERS
        or antennas > MOST_BS_ANTENNAS
        or user_antennas > MOST_USER_ANTENNAS
        or load > (MOST_LOAD_OF_FEW if users <= FEW_USERS else MOST_LOAD)
    ):
        raise ValueError(
            f"A design takes up to {MOST_USERS} users, {MOST_BS_ANTENNAS} antennas at the base "
            f"station and {MOST_USER_ANTENNAS} at a user. Users × the antennas of the largest node "
            f"× those of a user (at least 2) may be up to {MOST_LOAD_OF_FEW:,}, or {MOST_LOAD:,} "
            f"above {FEW_USERS} users. These channels have {users} users with a rate to meet, "
            f"{antennas} antennas at the largest node and {user_antennas} at a user. Use fewer "
            "users or antennas."
        )
