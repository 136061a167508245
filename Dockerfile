FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/Cli -c Release -o /app

FROM mcr.microsoft.com/dotnet/aspnet:10.0

# curl is for the health check. A new volume takes its owner from the folder that it is mounted on.
RUN apt-get update && apt-get install -y --no-install-recommends curl && rm -rf /var/lib/apt/lists/* \
    && install -d -o app -g app /srv/certs /srv/node-certs /srv/client-certs /srv/work
COPY --from=build /app /opt/warpline
ENV PATH="/opt/warpline:$PATH"
USER app
WORKDIR /srv/work
EXPOSE 7700 7780
ENTRYPOINT ["warpline"]
