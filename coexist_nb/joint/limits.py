"""The largest problems that the joint method takes."""

MOST_USERS = 100
MOST_BS_ANTENNAS, MOST_USER_ANTENNAS = 128, 16
#: Users × the antennas of the largest node × those of a user, which count as at least 2.
MOST_LOAD = 4096


def check_size(users: int, antennas: int, user_antennas: int) -> None:
    """Refuse a problem that would take more than a minute. `antennas` are the most at any node."""
    load = users * antennas * max(user_antennas, 2)
    too_many = antennas > MOST_BS_ANTENNAS or user_antennas > MOST_USER_ANTENNAS
    if users > MOST_USERS or too_many or load > MOST_LOAD:
        raise ValueError(
            f"A design takes up to {MOST_USERS} users, {MOST_BS_ANTENNAS} antennas at the base "
            f"station and {MOST_USER_ANTENNAS} at a user. Users × the antennas of the largest node "
            f"× those of a user (counted as at least 2) may be up to {MOST_LOAD:,}. These channels "
            f"have {users} users with a rate to meet, {antennas} antennas at the largest node and "
            f"{user_antennas} at a user. Use fewer users or antennas."
        )
