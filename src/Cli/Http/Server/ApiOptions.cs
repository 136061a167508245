using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;

namespace Warpline.Cli.Http;

/// <summary>How a server listens, and whom it admits. With a certificate, it serves HTTPS only.</summary>
internal sealed record ApiOptions(
    HostPort Endpoint,
    string PublicHost,
    X509Certificate2? Certificate,
    string Token,
    long MaxUploadBytes
)
{
    /// <summary>The server's URL. If any free port was asked for, the port is known only once it has started.</summary>
    public string UrlOf(WebApplication started)
    {
        string scheme = Certificate is null ? "http" : "https";
        int port = new Uri(started.Urls.First()).Port;
        return $"{scheme}://{PublicHost}:{port}";
    }
}
