using System.Net;
using System.Net.Http.Headers;
using System.Security.Authentication;
using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Cli.Security;
using Warpline.Storage;

namespace Warpline.Cli.Http;

/// <summary>Calls a cluster's HTTP API. If a node does not answer, it turns to the next that it knows.</summary>
internal sealed class ClusterClient : IDisposable
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan ReadTimeout = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan WriteTimeout = TimeSpan.FromMinutes(10);

    private readonly HttpClient http;
    private Uri[] nodes;
    private int current;

    public ClusterClient(IEnumerable<Uri> urls, string token, Certificates? certificates)
    {
        nodes = [.. urls];

        // No redirect or proxy, so that the token goes only to the cluster's nodes.
        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseProxy = false,
            ConnectTimeout = ConnectTimeout,
        };
        handler.SslOptions.CertificateChainPolicy = certificates?.Policy();
        http = new HttpClient(handler) { Timeout = Timeout.InfiniteTimeSpan };
        http.DefaultRequestHeaders.Authorization = new AuthenticationHeaderValue("Bearer", token);
    }

    /// <summary>
    /// Learns the other nodes' URLs. It does so only if the cluster lists the URL in use. Otherwise that is a tunnel,
    /// and the other URLs may not be reachable from here.
    /// </summary>
    public async Task DiscoverAsync()
    {
        ClusterDocument cluster = await GetAsync<ClusterDocument>("api/cluster");
        Uri[] members = [.. cluster.Nodes.Where(node => node.Url is not null).Select(node => new Uri(node.Url!))];
        Uri used = nodes[current];
        if (members.Any(member => IsSameNode(member, used)))
        {
            nodes = [.. nodes.Union(members.Where(member => member.Scheme == used.Scheme))];
        }
    }

    public async Task<T> GetAsync<T>(string route)
    {
        using HttpResponseMessage response = await SendAsync(HttpMethod.Get, route);
        try
        {
            return Json.Read<T>(await response.Content.ReadAsStringAsync());
        }
        catch (JsonException)
        {
            throw new ClusterException(
                $"{nodes[current]} does not answer as a Warpline node does. Give --cluster the URL of a node's --http."
            );
        }
    }

    public async Task CopyAsync(string route, Stream to)
    {
        using HttpResponseMessage response = await SendAsync(
            HttpMethod.Get,
            route,
            completion: HttpCompletionOption.ResponseHeadersRead
        );
        try
        {
            await response.Content.CopyToAsync(to);
        }
        catch (Exception error) when (error is HttpRequestException or HttpIOException)
        {
            throw Unreachable(nodes[current], error);
        }
    }

    public async Task ChangeAsync(HttpMethod method, string route, Func<HttpContent>? body = null) =>
        (await SendAsync(method, route, body)).Dispose();

    public void Dispose() => http.Dispose();

    private static bool IsSameNode(Uri one, Uri other)
    {
        bool bothOnLoopback = one.IsLoopback && other.IsLoopback;
        return one == other || (bothOnLoopback && one.Port == other.Port);
    }

    private static StoreException Unreachable(Uri node, Exception error)
    {
        string why =
            error is OperationCanceledException
                ? "it did not answer in time"
                : error.GetBaseException().Message.TrimEnd('.');
        return new StoreException($"The cluster at {node} cannot be reached: {why}.");
    }

    /// <summary>The message of an error in the API's form, or null if what answered is not a node.</summary>
    private static async Task<string?> ErrorMessageAsync(HttpResponseMessage response)
    {
        try
        {
            var body = JsonNode.Parse(await response.Content.ReadAsStringAsync()) as JsonObject;
            var error = body?["error"] as JsonObject;
            return error?["message"]?.ToString();
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Turns a refusal back into the exception that the node had.</summary>
    private static async Task<Exception> RefusalAsync(Uri node, HttpResponseMessage response)
    {
        string? message = await ErrorMessageAsync(response);
        return (response.StatusCode, message) switch
        {
            (HttpStatusCode.Unauthorized, _) => new ClusterException(
                $"The cluster at {node} refused the token in {Token.Source}. Set {Token.Variable} to the nodes' own."
            ),
            (HttpStatusCode.NotFound or HttpStatusCode.Conflict, not null) => new RunRequestException(
                message,
                response.StatusCode == HttpStatusCode.NotFound
            ),
            (HttpStatusCode.BadRequest or HttpStatusCode.RequestEntityTooLarge, not null) => new ModelException(
                message
            ),
            (HttpStatusCode.ServiceUnavailable or HttpStatusCode.BadGateway, _) => new StoreException(
                message ?? $"The cluster at {node} is unavailable."
            ),
            _ => new ClusterException(
                message
                    ?? $"{node} answered {(int)response.StatusCode}, as no Warpline node does. "
                        + "Give --cluster the URL of a node's --http."
            ),
        };
    }

    private async Task<HttpResponseMessage> SendAsync(
        HttpMethod method,
        string route,
        Func<HttpContent>? body = null,
        HttpCompletionOption completion = default
    )
    {
        int untried = nodes.Length;
        while (true)
        {
            Uri node = nodes[current];
            using var request = new HttpRequestMessage(method, new Uri(node, route)) { Content = body?.Invoke() };
            using var timeout = new CancellationTokenSource(method == HttpMethod.Get ? ReadTimeout : WriteTimeout);

            // With "Expect: 100-continue", a node can refuse a large upload before it is sent. Otherwise the refusal
            // would show only as a broken connection.
            request.Headers.ExpectContinue = request.Content is MultipartContent;
            try
            {
                HttpResponseMessage response = await http.SendAsync(request, completion, timeout.Token);
                if (response.IsSuccessStatusCode)
                {
                    return response;
                }

                using (response)
                {
                    throw await RefusalAsync(node, response);
                }
            }
            catch (HttpRequestException error) when (error.InnerException is AuthenticationException cause)
            {
                throw new ClusterException(
                    $"No TLS connection to {node} could be trusted: {cause.Message.TrimEnd('.')}. "
                        + "Give --certs the folder with the cluster's ca.pem, "
                        + "and use a host that 'warpline certs --host' named."
                );
            }
            catch (Exception error) when (error is HttpRequestException or OperationCanceledException)
            {
                current = (current + 1) % nodes.Length;

                untried--;

                // A change that may have reached a node must not be made twice.
                bool neverConnected =
                    error is HttpRequestException { HttpRequestError: HttpRequestError.ConnectionError };
                bool isSafeToRepeat = method == HttpMethod.Get || neverConnected;
                if (untried == 0 || !isSafeToRepeat)
                {
                    throw Unreachable(node, error);
                }
            }
        }
    }
}
