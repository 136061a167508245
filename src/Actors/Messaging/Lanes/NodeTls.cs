using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using Akka.Remote.Transport.DotNetty;

namespace Warpline.Messaging;

/// <summary>Mutual TLS between nodes. Whoever shows a trusted certificate is a node, whatever its address.</summary>
internal sealed record NodeTls(X509Certificate2 Certificate, Func<X509Certificate2, bool> Trusts)
{
    public DotNettySslSetup Remoting =>
        new(Certificate, suppressValidation: false, requireMutualAuthentication: true, (peer, _, _, _, _) =>
            peer is not null && Trusts(peer)
        );

    public async Task<Stream> SecureAsync(Stream stream, bool asServer, CancellationToken cancellation)
    {
        var secure = new SslStream(stream, leaveInnerStreamOpen: false, (_, peer, _, _) =>
            peer is X509Certificate2 shown && Trusts(shown)
        );
        if (asServer)
        {
            var server = new SslServerAuthenticationOptions
            {
                ServerCertificate = Certificate,
                ClientCertificateRequired = true,
            };
            await secure.AuthenticateAsServerAsync(server, cancellation);
        }
        else
        {
            var client = new SslClientAuthenticationOptions
            {
                TargetHost = "",
                LocalCertificateSelectionCallback = (_, _, _, _, _) => Certificate,
            };
            await secure.AuthenticateAsClientAsync(client, cancellation);
        }

        return secure;
    }
}
