-- Run once by the image of PostgreSQL, when it makes a new database.

-- The nodes' user owns the store, and has no rights beyond it.
\getenv password POSTGRES_PASSWORD
CREATE ROLE warpline LOGIN PASSWORD :'password';
CREATE DATABASE warpline OWNER warpline;

-- The image gave the superuser the same password. Without one, it can log in only from inside the container.
ALTER ROLE postgres PASSWORD NULL;
