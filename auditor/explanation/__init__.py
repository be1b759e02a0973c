"""Why a session got its verdict, as data that every report draws on."""
